"""What every other part shares: errors, diagnostics, labels, arrays and formatting."""
