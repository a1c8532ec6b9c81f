"""Can a run be trusted? Each check asks one question, and answers in plain words."""
