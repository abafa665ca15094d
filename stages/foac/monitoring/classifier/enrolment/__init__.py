"""From the user's examples to a support set."""
