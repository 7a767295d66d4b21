"""Getting alerts to people: the outbox, and the destinations that it is sent to."""
