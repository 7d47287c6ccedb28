"""What a shadow account may have beyond one set of terms."""
