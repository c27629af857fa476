"""A desk's assumptions and judgement, laid on a forecast."""
