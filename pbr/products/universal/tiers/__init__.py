"""The mathematics of a guarantee with several sets of terms, two buckets, or a loan to stay above."""
