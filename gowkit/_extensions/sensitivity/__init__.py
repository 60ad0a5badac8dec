"""How far unmeasured confounding could move an estimate."""
