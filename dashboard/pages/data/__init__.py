"""The view "Your data", which every kind of study has."""
