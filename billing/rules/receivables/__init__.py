"""What follows when a bill is not paid on time: `interest` and `arrears`."""
