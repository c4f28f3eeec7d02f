"""What a policy is written against. Users import these names from `covidabm.policies`."""
