"""Who hears whom, what the links lose or delay, and what each agent has heard."""
