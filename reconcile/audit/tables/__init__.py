"""What is settled for a table or a supply before its bills are judged one by one."""
