-- How each run of a watch is going. From the folder that holds results/: duckdb < examples/live.sql
--
-- While a run's parts are being merged its rows can be there twice, so this takes each spectrum once. If it fails
-- because a part has just been merged away, run it again.
WITH best AS (
    SELECT DISTINCT source, spectrum_index, peptide, is_decoy, combined_evalue, mass_error_ppm, retention_time_s
    FROM read_parquet('results/matches/*.parquet')
    WHERE rank = 1
)
SELECT
    source,
    count(*) AS spectra,
    count(*) FILTER (combined_evalue <= 0.001 AND NOT is_decoy) AS confident,
    count(DISTINCT peptide) FILTER (combined_evalue <= 0.001 AND NOT is_decoy) AS peptides,
    round(median(mass_error_ppm) FILTER (combined_evalue <= 0.001 AND NOT is_decoy), 1) AS median_error_ppm,
    round(max(retention_time_s) / 60, 1) AS minutes
FROM best
GROUP BY source
ORDER BY source;
