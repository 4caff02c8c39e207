"""Whether a result can be relied on: the trust of each point, the verdict, and the causes."""

TRUSTS = FIXED, CHECKED, UNCHECKED, SUSPECT = "fixed", "checked", "unchecked", "suspect"
VERDICTS = SOUND, CHECK, UNSOUND = "sound", "check", "unsound"
