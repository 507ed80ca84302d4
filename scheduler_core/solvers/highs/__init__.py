"""The linear and integer models: one column a placement, one row a lecture or a limited resource."""
