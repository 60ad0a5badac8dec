"""Optimisers, bases, fast refits and parallel work. No statistical choice is made here."""
