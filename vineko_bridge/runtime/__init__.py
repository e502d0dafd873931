"""What every layer needs: errors, array types, seeds, threads, progress and safe writing."""
