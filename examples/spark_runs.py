"""Searches runs on Spark, then compares them: how much of each was identified, and how far its masses are off.

spark-submit examples/spark_runs.py human.fasta results/ runs/*.mzML
allpep summarize results/
"""

import sys

from pyspark.sql import DataFrame, SparkSession, functions

import allpep.spark


def compare_runs(matches: DataFrame) -> DataFrame:
    """E-values need no other spectrum, so this works before any FDR is known. Decoys show what chance gives."""
    is_strong, is_decoy = functions.col("combined_evalue") <= 0.01, functions.col("is_decoy")
    is_found = is_strong & ~is_decoy
    columns = [
        functions.count("*").alias("spectra"),
        functions.count_if(is_found).alias("targets"),
        functions.count_if(is_strong & is_decoy).alias("decoys"),
        functions.median(functions.when(is_found, functions.col("mass_error_ppm"))).alias("median_error_ppm"),
    ]
    return matches.where("rank = 1").groupBy("source").agg(*columns).orderBy("source")


if __name__ == "__main__":
    if len(sys.argv) < 4:
        sys.exit(f"usage: {sys.argv[0]} FASTA FOLDER SPECTRA...")
    fasta, folder, *spectra = sys.argv[1:]
    spark = SparkSession.builder.appName("allpep").getOrCreate()
    compare_runs(allpep.spark.search(spark, spectra, fasta, folder)).show(100, truncate=False)
