"""Rules, wishes and hard kinds of instance, each against its target and a peer."""
