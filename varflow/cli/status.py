"""Exit statuses other than 0, which means done."""

OTHER_FAILURE = 1
BAD_INPUT = 2
SOME_FAILED = 3
INTERRUPTED = 130
