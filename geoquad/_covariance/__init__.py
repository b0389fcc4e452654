"""The covariance of a field on S²: estimating it from data, and predicting with it."""
