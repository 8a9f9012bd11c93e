"""What can be asked of a finished result: membership, a second objective, a second proof."""
