//! Workbooks as spreadsheet programs save them. See `tests/fixtures/workbooks`.

use super::*;

#[test]
fn xlsx_xls_and_ods_give_the_same_records_and_tell_of_a_hidden_sheet() {
    for form in ["xlsx", "xls", "ods"] {
        let season = Folder::new();
        let done =
            season.run(&["import", &in_project(&format!("tests/fixtures/workbooks/made-up.{form}"))]).succeeded();
        assert!(done.errors.contains("sheet \"sonar\": it is hidden") && !done.errors.contains("formula"), "{done:?}");
        assert_eq!(
            rows_counted(&season),
            ["Mill,coho,2024-10-01,fresh,clipped,5101,815,", "Mill,coho,2024-10-01,fresh,unclipped,,,7"]
        );
        let count = &table(&season, &["records", "--where", "stratum=Sonar"])[0]["event"];
        assert_eq!((&count["time"], &count["upstream"]), (&"08:15:00".into(), &4.into()), "{form}");
    }
}

#[test]
fn a_formula_that_was_never_worked_out_is_no_blank_and_no_zero() {
    let season = Folder::new();
    season
        .run(&["import", &in_project("tests/fixtures/workbooks/never-opened.xlsx")])
        .failed_with("line 3, count: \"#FORMULA!\" is a formula with no stored value");

    let mut book = rust_xlsxwriter::Workbook::new();
    let sheet = book.add_worksheet().write_row(0, 0, ["stratum", "species", "date", "upstream"]).unwrap();
    sheet.write_row(1, 0, ["Mill", "coho", "2024-10-01"]).unwrap().write_formula(1, 3, "=3+4").unwrap();
    import(&season, "script.xlsx", book.save_to_buffer().unwrap(), 24.0, &[])
        .failed_with("1 formula has no stored value, the first on line 2");
}

#[test]
fn an_ods_file_that_repeats_a_cell_past_the_limit_is_refused() {
    use std::io::Write;
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    archive.start_file("content.xml", zip::write::SimpleFileOptions::default()).unwrap();
    let row = r#"<table:table-row table:number-rows-repeated="90000"><table:table-cell table:number-columns-repeated="900" office:value-type="float" office:value="1"/></table:table-row>"#;
    archive.write_all(row.as_bytes()).unwrap();
    import(&Folder::new(), "big.ods", archive.finish().unwrap().into_inner(), 0.0, &[])
        .failed_with("more than 5000000 cells");
}

fn workbook(tabs: &[(&str, String)]) -> Vec<u8> {
    let mut book = rust_xlsxwriter::Workbook::new();
    for (name, table) in tabs {
        book.add_worksheet()
            .set_name(*name)
            .unwrap()
            .write_row_matrix(0, 0, table.lines().map(|line| line.split(',')))
            .unwrap();
    }
    book.save_to_buffer().unwrap()
}

#[test]
fn a_deleted_tab_is_asked_a_renamed_one_is_not_and_an_unread_one_is_missed() {
    let (season, late) = (finished_season(), 1000.0);
    let (first, second) = (("Week 1", weir("Mill", 1, &[10, 20])), weir("Mill", 3, &[500, 700]));
    import(&season, "w.xlsx", workbook(&[first.clone(), ("Week 2", second.replace("upstream", "upstrem"))]), late, &[])
        .failed_with("it has no column upstream;");
    assert_eq!(run_of(&season), "30 provisional");
    for (hour, name) in [(1.0, "Week 2"), (2.0, "Second week")] {
        import(&season, "w.xlsx", workbook(&[first.clone(), (name, second.clone())]), late + hour, &[]).succeeded();
        assert_eq!(run_of(&season), "1230 complete");
    }
    import(&season, "w.xlsx", workbook(&[first]), late + 3.0, &[])
        .failed_with("A later save, w.xlsx, lacks those rows");
    assert_eq!(run_of(&season), "1230 provisional");
    season.run(&["import", "w.xlsx", "--whole"]).succeeded();
    assert_eq!(run_of(&season), "30 complete");
}
