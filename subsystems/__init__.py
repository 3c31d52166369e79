"""What a dam is made of."""
