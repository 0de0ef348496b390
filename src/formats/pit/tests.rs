//! Made-up files in each reader's layout.

use crate::event::{Name, json};
use crate::formats::given::Given;
use crate::formats::tests::{read, read_with, refusal};
use crate::formats::{LastLine, Options, Reading};

const IS1001_MC: &str = "\
MSG: 01 00 03/29/2026 14:28:07.200 New Controller Date/Time: 03/29/2026 14:28:07.200
TAG: 01 03 03/29/2026 14:34:07.380 3DD.0000000001
ALM: 01 04 03/29/2026 14:40:00.000 Node VTT Test Failed
ALM: 01 04 03/29/2026 14:41:00.000 Node VTT Test Failed
SRP: 01 01 03/29/2026 14:42:27.030 1,2,0,5,21
";

const SERIAL_CAPTURE: &str = "\
>mdd
INF: Tags Download Started
*TAG: 01 05/01/2026 13:00:22.130 989.000000000001
    Reader ID: 01

TAG: A1 05/02/2026 08:15:40.120 3DD.0000000001 114 mV
NRP: 01 05/02/2026 08:20:17.100 40,65,30,118
";

const BIOLOGIC: &str = "site,tag,detected,reader,antenna\nAB1,3DD.0000000001,2026-09-27 23:56:40,02,01\n";

const DEVICE_MANAGER: &str = "\
Device Manager export

Scan Date  Scan Time    Download Date Reader ID Antenna ID HEX Tag ID     DEC Tag ID       Is Duplicate
---------- ------------ ------------- --------- ---------- -------------- ---------------- ------------
07/04/2026 14:51:00.000 07/15/2026    01                   3DD.0000000001 989.000000000001 Yes
";

const OREGON_OLD: &str = "\
Oregon RFID Datalogger
Reader: 0001-AB  Site: OLD
D,2026-01-19,08:10:17.77,00:00:00.20,HA,989_000000000001,3,2
E,2026-01-19,08:10:17.83,\"starting reader after power up\"
B,2003-00-B9,u3:20:M1.58,\"Bad typecode: 65\"
D 2026-02-03 11:47:43.13 00:00:00.80 HW 0000_0000000000005189    9   .
04/02/26\t10:28:57.36\t00:00:00.00\tA\t989_000000000001\tA3\t1\t22
2026-02-03 03:16 12.6V 0.12A 0.75A 0.43A  49ms/ 50ms  20C  0N
";

const OREGON_NEW: &str = "\
=~=~=~= PuTTY log 2026.07.30 13:50:00 =~=~=~=
DTY ARR                     TRF DUR          TTY TAG              SCD NCD
I  2026-07-30 20:53:49.400 G   00:00:00.000 A   989_000000000001 CY2 1
I  2026-07-30 20:53:49.400 G   00:00:00.100 A   989_000000000001 CY2 2
S  2026-07-30 20:53:49.400 G   00:00:00.100 A   989_000000000001 CY2 2
E  2026-07-30 21:48:02.017 G Reader stopped
";

const PTAGIS: &str = "Tag\tSite\tObs Time\tAntenna\n3DD.0000000001\tYFK - Fork, upper\t3/4/2026 5:26:52 PM\t1\n";

const HAND_READER: &str = "\
03-09-2025 11:46:28 01 TAG 3DD.0000000001
03-09-2025 11:58:02 01 TAG *3DD.0000000002 47.500000 N 120.500000 W
";

const MINIMON: &str = "    FILE TYPE                      : INTERROGATION
    FILE TITLE                     : AB119106.A
! A note, with 3DD.0000000009 in it
| 01 04/06/19 19:08:15 3DD.0000000001 XX 91 92
";

const M5: &str = r#"{"siteCode": "AB1", "interrogationFieldData": [
{"fieldDataType": "Raw", "timestamp": "2021-09-22T10:02:06.25-07:00", "fieldData": "TAG: A1 05/12/2012 11:04:51.880 3DD.0000000001 114 mV", "systemID": "A1"},
{"fieldDataType": "Raw", "timestamp": "2021-09-22T10:03:00-08:00", "fieldData": "C0 C2 3DD.0000000002 21-06-2017 10:51:53", "systemID": "C0"},
{"fieldDataType": "Raw", "timestamp": "2021-09-22T10:04:00-08:00", "fieldData": "ALM: A2 06/18/2012 11:02:15.630 VTT Test Failed", "systemID": "A2"}]}"#;

const P4: &str = "<?xml version=\"1.0\"?>
<PTAGISData><Session><Name>made up</Name></Session>
<MRREvent><PITTag>3DD.0000000001</PITTag><EventType>Mark</EventType><EventDate>2024-05-01T09:30:00-07:00</EventDate>
<EventSite>TRAP</EventSite><SpeciesRunRearType>A0W</SpeciesRunRearType><Weight/></MRREvent>
<MRREvent><PITTag>..........</PITTag><EventType>Mark</EventType></MRREvent>
</PTAGISData>";

const OREGON_HEX: &str = "\
DTY ARR                     TRF DUR          TTY TAG              SCD NCD
S  2026-07-30 20:53:49.400 G   00:00:00.100 A   8000F74000000001 CY2 2
S  2026-07-30 20:54:00.000 G   00:00:00.100 P   989_000000000002 CY2 1
E  2026-07-30 21:00:00.000 G Antenna A2 disconnected
";

const FIVE_COLUMNS: &str = "\
Tag Code,Event Site Code Value,Event Date Time Value,Antenna ID,Antenna Group Configuration Value
3DD.0000000001,TUM,6/1/2018 9:00:00 AM,NA,0
3DD.0000000001,CHL,6/9/2018 9:00:00 AM,81,100
";

pub const FILES: [&str; 13] = [
    IS1001_MC,
    SERIAL_CAPTURE,
    BIOLOGIC,
    DEVICE_MANAGER,
    OREGON_OLD,
    OREGON_NEW,
    PTAGIS,
    HAND_READER,
    MINIMON,
    M5,
    P4,
    OREGON_HEX,
    FIVE_COLUMNS,
];

#[test]
fn hand_readers_and_the_files_sent_to_ptagis() {
    for (file, expected) in [
        (
            HAND_READER,
            &[
                "unnamed site 01 2025-09-03T11:46:28 3DD.0000000001",
                "unnamed site 01 2025-09-03T11:58:02 3DD.0000000002",
            ][..],
        ),
        (MINIMON, &["AB1 91 2019-04-06T19:08:15 3DD.0000000001", "AB1 92 2019-04-06T19:08:15 3DD.0000000001"]),
        (
            M5,
            &[
                "AB1 A1 2021-09-22T09:02:06.25 3DD.0000000001",
                "AB1 C2 2021-09-22T10:03:00 3DD.0000000002",
                "AB1 A2 2021-09-22T10:04:00 down",
            ],
        ),
        (P4, &["TRAP 2024-05-01T08:30:00 3DD.0000000001"]),
        (OREGON_HEX, &["CY2 2026-07-30T20:53:49.4 3DD.0000000001", "CY2 A2 2026-07-30T21:00:00 down"]),
        (FIVE_COLUMNS, &["TUM 2018-06-01T09:00:00 3DD.0000000001", "CHL 81 2018-06-09T09:00:00 3DD.0000000001"]),
    ] {
        assert_eq!(events(&read(file).unwrap()), expected);
    }
    assert_eq!(json::event_fields(read(P4).unwrap().events().next().unwrap())["species"], "lamprey");
    assert!(refusal(&P4[..200]).contains("as a P4 file it is"));
}

/// Each event as its site, antenna, time, and tag or state.
fn events(reading: &Reading) -> Vec<String> {
    let in_words = |event| {
        let fields = json::event_fields(event);
        let words =
            ["site", "antenna", "time", "pit_tag", "state"].iter().filter_map(|name| fields.get(*name)?.as_str());
        words.collect::<Vec<_>>().join(" ")
    };
    reading.events().map(in_words).collect()
}

#[test]
fn each_source_is_known_by_its_content() {
    let options = Options { map: None, given: Given { site: Some(Name::fixed("S")), ..Given::default() } };
    for (file, format, expected) in [
        (
            IS1001_MC,
            "biomark-log",
            &["S 03 2026-03-29T14:34:07.38 3DD.0000000001", "S 04 2026-03-29T14:40:00 down"][..],
        ),
        (
            SERIAL_CAPTURE,
            "biomark-log",
            &["S 01 2026-05-01T13:00:22.13 3DD.0000000001", "S A1 2026-05-02T08:15:40.12 3DD.0000000001"],
        ),
        (BIOLOGIC, "biologic", &["AB1 02-01 2026-09-27T23:56:40 3DD.0000000001"]),
        (DEVICE_MANAGER, "biomark-device-manager", &["S 01 2026-07-04T14:51:00 3DD.0000000001"]),
        (PTAGIS, "ptagis-interrogation-detail", &["YFK 01 2026-03-04T17:26:52 3DD.0000000001"]),
    ] {
        for text in [file.to_owned(), file.replace('\n', "\r\n")] {
            let reading = read_with(text, &options, LastLine::Read).unwrap();
            assert_eq!(
                (reading.format, events(&reading), reading.rejects()),
                (format, expected.iter().map(ToString::to_string).collect(), &[][..])
            );
        }
    }
}

#[test]
fn old_oregon_firmware_in_three_layouts() {
    let reading = read([OREGON_OLD.as_bytes(), b"\xff\x00\xfe\n"].concat()).unwrap();
    let expected = [
        "OLD 2026-01-19T08:10:17.77 3DD.0000000001",
        "OLD 2026-01-19T08:10:17.83 up",
        "OLD 2026-02-03T11:47:43.13 0000_0000000000005189",
        "OLD A3 2026-04-02T10:28:57.36 3DD.0000000001",
    ];
    assert_eq!(events(&reading), expected);
    assert_eq!(reading.warnings, ["the reader marked 1 record as unreadable, the first on line 5"]);
}

#[test]
fn a_visits_summary_and_its_single_reads_are_one_record() {
    let reading = read(OREGON_NEW).unwrap();
    let mut ids: Vec<_> = reading.batch.records.iter().map(|record| record.id()).collect();
    ids.dedup();
    assert_eq!(ids.len(), 2, "{ids:?}");
    assert_eq!(events(&reading)[2..], ["CY2 2026-07-30T20:53:49.4 3DD.0000000001", "CY2 2026-07-30T21:48:02.017 down"]);
}

#[test]
fn a_damaged_read_is_set_aside_with_its_line() {
    for (file, from, to, expected) in [
        (IS1001_MC, "3DD.0000000001", "3DD.00001", "line 2, tag"),
        (IS1001_MC, "03/29/2026 14:34", "13/39/2026 14:34", "line 2, time"),
        (IS1001_MC, "TAG: 01 03", "#G: 01 03", "line 2: holds a tag and a date"),
        (OREGON_NEW, "989_000000000001 CY2 1", "989_000000000001", "line 3: was cut off"),
        (BIOLOGIC, "23:56:40", "25:56:40", "line 2, detected"),
    ] {
        let found: Vec<_> =
            read(file.replacen(from, to, 1)).unwrap().rejects().iter().map(ToString::to_string).collect();
        assert!(found.len() == 1 && found[0].starts_with(expected), "{found:?}");
    }
    assert!(refusal(BIOLOGIC.replace("2026-09-27", "3/4/2026")).contains("could be day first or month first"));
}

#[test]
fn a_half_written_last_line_is_left_for_later() {
    let reading = read_with(
        format!("{IS1001_MC}TAG: 01 03 03/29/2026 14:50:07.380 3DD.00"),
        &Options::default(),
        LastLine::Leave,
    )
    .unwrap();
    assert_eq!((events(&reading).len(), reading.rejects()), (2, &[][..]));
    assert!(reading.warnings[0].contains("--site"));
}

#[test]
fn lines_keep_their_numbers_from_piece_to_piece() {
    let row = |line: usize| {
        format!("\"3DD.{:010X}\",\"A\",\"3/14/2026 5:26:52 PM\"\r\n", if line == 59_000 { usize::MAX } else { line })
    };
    let reading = read(format!("Tag,Site,Obs Time\r\n{}", (2..=60_000).map(row).collect::<String>())).unwrap();
    assert_eq!((reading.batch.records.len(), reading.rejects()[0].line), (59_998, Some(59_000)));
    assert_eq!(reading.batch.records.last().unwrap().lines, [60_000]);
}

#[test]
fn our_own_sheet_reads_alike_with_and_without_its_short_cut() {
    let rows = "989.000000000001,13/4/2026 08:00,Weir,1,,\n3dd.0000000002,3/4/2026 8:00:01.5 PM,Weir,A1,110,2\n";
    let events = |more: &str| {
        let reading = read(format!("pit_tag,time,site,antenna,configuration,species\n{rows}{more}")).unwrap();
        let mut events = Vec::from_iter(reading.events().map(json::event_fields));
        events.sort_by_key(|fields| fields["time"].to_string());
        (events, Vec::from_iter(reading.rejects().iter().map(|reject| reject.line)))
    };
    let (plain, beside_a_bad_row) = (events(""), events("3DD.0000000003,noon,Weir,1\n"));
    assert_eq!((&plain.0, beside_a_bad_row.1), (&beside_a_bad_row.0, vec![Some(4)]));
    assert_eq!([&plain.0[0]["time"], &plain.0[1]["antenna"]], ["2026-04-03T20:00:01.5", "1"]);
}

#[test]
fn a_long_sheets_dates_are_settled_however_late() {
    let start = format!("pit_tag,time,site,antenna\n{}", "3DD.0000000001,3/4/2026 08:00,Weir,1\n".repeat(20_000));
    let reading = read(format!("{start}3DD.0000000001,13/4/2026 08:00,Weir,1\n")).unwrap();
    assert_eq!(json::event_fields(reading.events().next().unwrap())["time"], "2026-04-03T08:00:00");
    assert!(refusal(&start).contains("line 2, time"));
    assert!(
        refusal(start.replace("3/4/2026", "2026-04-03") + "3DD.0000000001,3/4/2026,Weir,1\n").contains("line 20002")
    );
}

#[test]
fn two_rows_for_one_read_that_disagree_are_both_refused() {
    let rejected = |species: &str| {
        let row = "3DD.0000000001,2026-04-03 08:00,Weir,1";
        read(format!("pit_tag,time,site,antenna,species\n{row},coho\n{row},{species}\n")).unwrap().rejects().len()
    };
    assert_eq!([rejected("coho"), rejected("chinook")], [0, 2]);
}
