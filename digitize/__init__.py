"""Pictures in, CMAPs out. Private: use ``nervetrace.read``."""
