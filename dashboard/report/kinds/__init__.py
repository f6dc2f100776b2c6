"""A module for each kind of study that has report sections or plots of its own."""
