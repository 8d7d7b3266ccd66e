"""What a problem means, exactly. Part of the trusted base."""
