"""The one retry policy, for downloads and alerts."""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import TypeVar

Reply = TypeVar("Reply")

LONGEST_RETRY_AFTER_SECONDS = 300
_WORTH_RETRYING = (408, 425, 429)


class Failure(Exception):
    """A request failed. The message gives the cause, and quotes no address or secret."""


class Transient(Failure):
    """A failure that another try may not meet, no sooner than in `retry_after` seconds."""

    def __init__(self, cause: str, retry_after: float = 0) -> None:
        super().__init__(cause)
        self.retry_after = retry_after


def refusal(cause: str, status: int, retry_after: str | None) -> Failure:
    """The failure that an HTTP status and its `Retry-After` header stand for."""
    if status < 500 and status not in _WORTH_RETRYING:
        return Failure(cause)
    seconds = _seconds(retry_after or "")
    if seconds > LONGEST_RETRY_AFTER_SECONDS:
        cause += f", and asked for a pause of {seconds:,.0f} s"
    return Transient(cause, seconds)


def with_retries(attempt: Callable[[], Reply], retries: int, backoff: float) -> Reply:
    """Call `attempt`, and again up to `retries` times while it raises `Transient`.

    The pauses double from `backoff` seconds, and are never shorter than the server asked for.
    """
    from tenacity import (
        RetryCallState,
        Retrying,
        retry_if_exception,
        stop_after_attempt,
        wait_exponential,
    )

    def pause(state: RetryCallState) -> float:
        failure = state.outcome.exception() if state.outcome else None
        return max(wait_exponential(backoff)(state), getattr(failure, "retry_after", 0))

    retrying = Retrying(
        retry=retry_if_exception(_is_worth_waiting_for),
        stop=stop_after_attempt(retries + 1),
        wait=pause,
        sleep=time.sleep,
        reraise=True,
    )
    try:
        return retrying(attempt)
    except Transient as failure:
        tries = retrying.statistics["attempt_number"]
        cause = f"{failure} (tried {tries} times)" if tries > 1 else str(failure)
        raise Transient(cause, failure.retry_after) from None


def _is_worth_waiting_for(error: BaseException) -> bool:
    return isinstance(error, Transient) and error.retry_after <= LONGEST_RETRY_AFTER_SECONDS


def _seconds(retry_after: str) -> float:
    """The header holds a number of seconds or a date. One that is neither asks for nothing."""
    try:
        return max(0.0, float(retry_after))
    except ValueError:
        pass
    try:
        moment = parsedate_to_datetime(retry_after)
    except ValueError:
        return 0.0
    moment = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return max(0.0, (moment - datetime.now(UTC)).total_seconds())
