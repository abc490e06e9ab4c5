"""The modes `order` and `dispatch`, which size lots on demand as it streams in, without netting."""
