"""The old names of `run_messages`."""  # TEMPORARY

from slotbench._planning.run_messages import capture_messages, message_summary

listening, remarks = capture_messages, message_summary
