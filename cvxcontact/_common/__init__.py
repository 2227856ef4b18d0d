"""What every layer needs: errors, arrays, display and progress."""
