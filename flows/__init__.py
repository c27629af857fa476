"""The Prefect flows. Called from Python, each uses the same server as its command."""

from ordervar.tasks.servers.environment import quieten_libraries

quieten_libraries()  # Prefect reports its own import, so this comes first
