"""The batched simulator."""
