use super::*;

fn names(axis: &Axis) -> Vec<String> {
    axis.ticks().into_iter().map(|tick| tick.1).collect()
}

#[test]
fn ticks_are_round_and_hold_the_values() {
    assert_eq!(
        names(&Axis::around("", Scale::Linear, [-0.13, 0.31])),
        ["−0.2", "−0.1", "0", "0.1", "0.2", "0.3", "0.4"]
    );
    assert_eq!(names(&Axis::counts("", 23_000.0)), ["0", "5k", "10k", "15k", "20k", "25k"]);
    assert_eq!(names(&Axis::around("", Scale::Log, [0.02, 0.0, 7.0])), ["0.01", "0.1", "1", "10"]);
    assert_eq!(names(&Axis::around("", Scale::Log, [3e-18, 1.0])), ["10⁻²⁰", "10⁻¹⁵", "10⁻¹⁰", "10⁻⁵", "1"]);
}

#[test]
fn a_histogram_loses_no_value_at_any_scale() {
    for (low, high) in [(0.0, 0.0), (-3.0, 7.0), (1e-12, 2e-12), (5e17, 5e17), (-1e300, 1e300)] {
        let bins = Axis::around("", Scale::Linear, [low, high]).bins(&[low, high, f64::MIN, f64::MAX]);
        assert_eq!(bins.iter().map(|bin| bin.2).sum::<f64>(), 4.0);
        assert!(bins[0].2 >= 1.0 && bins[bins.len() - 1].2 >= 1.0);
    }
}

#[test]
fn points_with_no_place_are_left_out() {
    let points = [(0.0, 1.0), (1.0, 0.0), (f64::NAN, 0.5), (2.0, 0.01)];
    let series = vec![Series::new("", Mark::Points, Color::Blue, points), Series::new("", Mark::Line, Color::Grey, [])];
    let svg = Plot::fit(("x", Scale::Linear), ("y", Scale::Log), series).to_svg();
    assert!(svg.contains(r#"d="M0.0 0.0h0M440.0 230.0h0""#), "{svg}");
    assert!(!svg.contains("NaN") && !svg.contains("grey"));
}

#[test]
fn names_stay_text() {
    let name = "<script>&";
    let series = vec![Series::new(name, Mark::Line, Color::nth(9), [(0.0, 0.0)])];
    let svg = Plot::fit((name, Scale::Linear), (name, Scale::Linear), series).with_title(name).to_svg();
    assert!(!svg.contains("<script"));
    assert_eq!(svg.matches("&lt;script&gt;&amp;").count(), 6);
}
