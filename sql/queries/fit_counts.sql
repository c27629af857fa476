-- How many of each run's fits are in the store.
SELECT run_id, count(*) AS planned, count(fits.id) AS stored
FROM estimates LEFT JOIN fits USING (fingerprint)
GROUP BY run_id
ORDER BY run_id;
