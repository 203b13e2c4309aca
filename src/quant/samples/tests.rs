use super::*;
use crate::{quant::design::Design, settings::QuantMethod};

const PLAIN: &str = "run,sample,condition,fraction\na.raw,liver 1,Control,1\nb.raw,liver 2,Treated,2\n";

fn table(text: &str) -> SampleTable {
    SampleTable { name: "design.csv".into(), rows: parse(text).unwrap() }
}

/// Each run's samples, with their conditions.
fn layout(text: &str, sources: &[&str]) -> Result<Vec<String>> {
    let table = SampleTable { name: "design.csv".into(), rows: parse(text)? };
    let kit = table.kit()?;
    table.check_channels(kit.as_ref(), false)?;
    let runs = Vec::from_iter(sources.iter().map(|source| (source.to_string(), run_path(source).pop().unwrap())));
    let design = Design::new(&runs, kit.as_ref(), Some(&table))?;
    let told = |at: &usize| {
        let sample = &design.samples[*at];
        format!(
            "{}={}{}",
            sample.name,
            sample.condition.as_deref().unwrap_or(""),
            if sample.is_reference { "*" } else { "" }
        )
    };
    Ok(design.runs.iter().map(|run| Vec::from_iter(run.samples.iter().flatten().map(told)).join(" ")).collect())
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let saved = [
        PLAIN.replace(',', "\t").replace("r 1", "r\u{a0}\u{ff11}"),
        format!("sep=;\nLiver study, March;;;\n;;;\n{};;;\n", PLAIN.replace(',', " ; ")),
        "Fraction,Raw File,SAMPLE NAME,Group,notes\n\n1.0,C:\\data\\A.RAW,\"liver 1\",Control,\"x, y\"\n2,b,liver 2,Treated\n".into(),
    ];
    for text in saved {
        assert_eq!(layout(&text, &["in/a.mzML.gz", "b.mzML"]).unwrap(), ["liver 1=Control", "liver 2=Treated"]);
        assert_eq!(Vec::from_iter(table(&text).rows.into_iter().map(|row| row.fraction)), ["1", "2"]);
    }
}

#[test]
fn sdrf_gives_channels_factors_and_the_pooled_sample() {
    let text = "source name\tcharacteristics[pooled sample]\tassay name\tcomment[label]\tcomment[data file]\t\
                factor value[disease]\tfactor value[time]\n\
                p1\tnot pooled\trun 1\tNT=TMT127N;AC=PRIDE:0000519\tx.raw\tnormal\t2 h\n\
                all\tSN=p1,p2\trun 1\tTMT126\tx.raw\tnot applicable\tnot applicable\n\
                empty\tnot pooled\trun 1\tTMT127C\tx.raw\tnot available\t\n";
    assert_eq!(layout(text, &["x.mzML"]).unwrap(), ["all=* p1=normal / 2 h"]);
}

#[test]
fn namesakes_are_told_apart_by_their_folders() {
    let text = "run,sample\nmon/qc.raw,first\ntue/qc.raw,second\n";
    assert_eq!(layout(text, &["d/tue/qc.mzML", "d/mon/qc.mzML"]).unwrap(), ["second=", "first="]);
}

#[test]
fn faults_are_named_with_their_lines() {
    let faults = [
        ("name,group\na,b\n", "no line is a header"),
        ("run,sample\n\na,x\n\n\na,y\n", "line 6: the run a is on line 3 too"),
        ("run,sample\n,x\n", "line 2: it names no run"),
        ("run,sample\na,#REF!\n", "`#REF!`"),
        ("run,sample\na,liver, left\n", "line 2: it has more cells"),
        ("run,channel\na,heavy\n", "line 2: `heavy` is no TMT"),
        ("run,sample,condition\na,x,sick\nb,x,well\n", "lines 2 and 3 give the sample `x` two conditions"),
        ("run,sample\nmon/a,x\ntue/a,y\n", "lines 2 and 3 both fit a.mzML"),
    ];
    for (text, words) in faults {
        let error = format!("{:#}", layout(text, &["a.mzML"]).unwrap_err());
        assert!(error.contains(words), "{error}");
    }
    let check = |text| table(text).check_channels(Kit::of(QuantMethod::Itraq4).as_ref(), true).unwrap_err().to_string();
    assert!(check("run,channel\na,114\na,115\na,117\n").contains("no row for channel 116 of the run a"));
    assert!(check("run,channel\na,113\n").contains("line 2: itraq4 has no channel 113"));
}
