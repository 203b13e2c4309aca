//! The paper's combination of scorers, which takes them as independent.

/// ln of τ · Σ (−ln τ)^k / k! for k below the number of P-values, where τ is their product.
pub fn combine_ln_p(ln_ps: &[f64]) -> f64 {
    let ln_product: f64 = ln_ps.iter().sum();
    let terms = (1..ln_ps.len()).scan(1.0, |term, k| {
        *term *= -ln_product / k as f64;
        Some(*term)
    });
    (ln_product + terms.sum::<f64>().ln_1p()).min(0.0)
}

/// Combines E-values by way of P = 1 − exp(−E), the chance that a random database holds so good a hit.
pub fn combine_evalues(evalues: &[f64]) -> f64 {
    if evalues.is_empty() {
        return f64::INFINITY;
    }
    let ln_p = |evalue: f64| if evalue < 1.0 { (-(-evalue).exp_m1()).ln() } else { (-(-evalue).exp()).ln_1p() };
    let ln_ps: Vec<f64> = evalues.iter().map(|&evalue| ln_p(evalue.max(f64::MIN_POSITIVE))).collect();
    let (x, count) = (-ln_ps.iter().sum::<f64>(), evalues.len() as f64);
    if x > 1.0 {
        return -(-combine_ln_p(&ln_ps).exp()).ln_1p();
    }
    // P is next to 1, so take 1 − P from the rest of the series: exp(−x) · x^m / m! · (1 + x / (m + 1) + …).
    let least = evalues.iter().copied().fold(f64::INFINITY, f64::min);
    let ln_x = if least < 30.0 { x.ln() } else { evalues.iter().map(|e| (least - e).exp()).sum::<f64>().ln() - least };
    let rest = (1..20).scan(1.0, |term, k| {
        *term *= x / (count + f64::from(k));
        Some(*term)
    });
    x - count * ln_x + libm::lgamma(count + 1.0) - rest.sum::<f64>().ln_1p()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn evalues_combine_as_in_the_papers_first_table() {
        let table = [
            (1.43, [379.0, 0.08, 453.0, 101.0]),
            (1.85, [28.5, 1.94, 9.01, 0.15]),
            (3.38, [13.6, 0.30, 88.4, 4.32]),
            (4.04, [15.8, 18.4, 0.38, 18.3]),
            (8.81, [257.0, 1.48, 1170.0, 1280.0]),
            (9.58, [8.76, 1.66, 353.0, 37.2]),
            (9.75, [1.71, 8.15, 82.8, 6.99]),
            (10.80, [358.0, 1.95, 311.0, 269.0]),
        ];
        for (printed, evalues) in table {
            // Its rows with an E-value under 1 come out only if that is taken as P itself.
            let as_tabled = |evalue: f64| if evalue < 1.0 { -(-evalue).ln_1p() } else { evalue };
            // Its inputs are rounded to two decimals.
            let [low, high] = [-0.005, 0.005].map(|off| combine_evalues(&evalues.map(|e| as_tabled(e + off))));
            assert!((low - 0.015..=high + 0.015).contains(&printed), "{printed} is not within {low} to {high}");
        }
    }

    #[test]
    fn one_value_combines_to_itself() {
        for value in [1e-200, 1e-5, 0.5, 3.0, 50.0, 5000.0] {
            assert!((combine_evalues(&[value]) / value - 1.0).abs() < 1e-9, "{value}");
        }
        assert_eq!(combine_ln_p(&[-7.0]), -7.0);
    }

    #[test]
    fn two_pvalues_follow_the_chi_squared_table() {
        // χ² with four degrees of freedom passes 13.277 once in a hundred times.
        assert!((combine_ln_p(&[-13.277 / 4.0; 2]).exp() - 0.01).abs() < 1e-5);
    }
}
