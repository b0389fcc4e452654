"""The covariance of a field on S²: learning it from data, and predicting with it."""
