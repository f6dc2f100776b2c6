"""The tabs that suit every kind of study."""
