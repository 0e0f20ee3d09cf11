"""What a policy earns in the long run, exactly."""
