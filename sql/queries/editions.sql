-- A study's published forecasts, oldest first.
SELECT run_id, edition, origin, vintage, identity, report
FROM editions
JOIN runs ON runs.id = editions.run_id
LEFT JOIN _deliveries USING (run_id)
WHERE runs.name = $name AND runs.status = 'completed'
ORDER BY edition;
