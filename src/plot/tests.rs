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

#[test]
fn names_of_categories_and_points_stay_text() {
    let name = "<script>&";
    let labelled = Series::new("", Mark::Points, Color::Blue, [(1.0, 1.0)]).with_labels([name]);
    let plots = [
        Plot::bars("y", &[name], &[("", Color::Blue, &[1.0])]),
        Plot::boxes(("y", Scale::Log), &[(name, Color::Blue, &[1.0, 0.0, f64::NAN]), ("empty", Color::Blue, &[])]),
        Plot::fit(("x", Scale::Linear), ("y", Scale::Linear), vec![labelled]),
    ];
    for svg in plots.map(|plot| plot.to_svg()) {
        assert!(!svg.contains("<script") && !svg.contains("NaN") && svg.contains("&lt;script&gt;&amp;"), "{svg}");
    }
}

#[test]
fn bars_of_one_category_stand_side_by_side() {
    // One category lies at 220 of 440, and an axis from 0 to 10 is 230 high.
    let svg = Plot::bars("y", &["a"], &[("", Color::Blue, &[10.0]), ("", Color::Orange, &[5.0])]).to_svg();
    assert!(svg.contains("M160.0 230.0V0.0h60.0") && svg.contains("M220.0 230.0V115.0h60.0"), "{svg}");
}

#[test]
fn a_box_has_the_percentiles_of_its_values() {
    let values: Vec<f64> = (0..=100).rev().map(f64::from).collect();
    let plot = Plot::boxes(("y", Scale::Linear), &[("a", Color::Blue, &values)]);
    assert_eq!(Vec::from_iter(plot.series[0].points.iter().map(|point| point.1)), [5.0, 25.0, 50.0, 75.0, 95.0]);
}

#[test]
fn names_of_points_that_lie_together_do_not_cover_each_other() {
    let points = [(0.0, 0.0), (2.0, 2.0)].into_iter().chain([(1.0, 1.0); 9]);
    let series = Series::new("", Mark::Points, Color::Blue, points).with_labels(["", ""].into_iter().chain(["ab"; 9]));
    let svg = Plot::fit(("x", Scale::Linear), ("y", Scale::Linear), vec![series]).to_svg();
    // A point has four sides.
    assert_eq!((svg.matches(">ab</text>").count(), svg.matches("<title>ab</title>").count()), (4, 9));
}
