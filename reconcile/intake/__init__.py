"""Files to cells, cells to tables, tables to bills, prices, tariffs, contracts and notes."""
