"""What the assumptions do with a target premium, and with a guarantee's tiers and buckets."""
