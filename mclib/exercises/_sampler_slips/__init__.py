"""Recognizing a mistake in a sampler by the distribution that the mistake predicts."""
