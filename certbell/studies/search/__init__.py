"""The search over states and measurements together."""
