"""The running of policies: when each is in force, who complies, quarantine and costs."""
