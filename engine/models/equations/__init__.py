"""Adjustment by equations of any form: a user's own, shapes, and conditions among a formula's inputs."""
