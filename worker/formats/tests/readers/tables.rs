//! Parquet files.

use std::sync::Arc;

use fastrand::Rng;
use gemel_formats::{Options, limits};
use parquet::basic::{Compression, Encoding};
use parquet::column::writer::ColumnWriter;
use parquet::data_type::ByteArray;
use parquet::errors::Result;
use parquet::file::properties::{WriterProperties, WriterVersion};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::cases::Case;
use crate::harness::{Edge, Route, read};
use crate::random::{self, IdStyle, pick};
use crate::round_trips::{STYLES, assert_reads_back};

/// Cells are given as text, which is empty for a null. All columns must be optional.
fn table(columns: &str, rows: &[Vec<String>], properties: WriterProperties) -> Result<Vec<u8>> {
    let schema = Arc::new(parse_message_type(&format!("message table {{ {columns} }}"))?);
    let mut writer = SerializedFileWriter::new(Vec::new(), schema, Arc::new(properties))?;
    for rows in rows.chunks(25) {
        let mut group = writer.next_row_group()?;
        for index in 0..rows[0].len() {
            let mut column = group.next_column()?.expect("as many columns as cells");
            let levels: Vec<i16> = rows.iter().map(|row| i16::from(!row[index].is_empty())).collect();
            let cells = rows.iter().map(|row| row[index].as_str()).filter(|cell| !cell.is_empty());
            let integers = cells.clone().flat_map(str::parse::<i128>);
            let levels = Some(&levels[..]);
            match column.untyped() {
                ColumnWriter::Int32ColumnWriter(column) => {
                    column.write_batch(&integers.map(|value| value as i32).collect::<Vec<_>>(), levels, None)
                }
                ColumnWriter::Int64ColumnWriter(column) => {
                    column.write_batch(&integers.map(|value| value as i64).collect::<Vec<_>>(), levels, None)
                }
                ColumnWriter::DoubleColumnWriter(column) => {
                    column.write_batch(&cells.flat_map(str::parse).collect::<Vec<_>>(), levels, None)
                }
                ColumnWriter::ByteArrayColumnWriter(column) => {
                    column.write_batch(&cells.map(ByteArray::from).collect::<Vec<_>>(), levels, None)
                }
                _ => panic!("no test writes this type"),
            }?;
            column.close()?;
        }
        group.close()?;
    }
    writer.into_inner()
}

fn small_table(columns: &str, rows: &[&str]) -> Vec<u8> {
    let rows: Vec<Vec<String>> = rows.iter().map(|row| row.split(',').map(String::from).collect()).collect();
    table(columns, &rows, WriterProperties::default()).expect("a valid table")
}

#[test]
fn random_tables_read_back() {
    for seed in 0..100 {
        let random = &mut Rng::with_seed(seed);
        let (style, weighted) = (pick(random, &STYLES), random.bool());
        let graph = random::graph(random, style, weighted, false);
        let (kind, meaning) = match style {
            IdStyle::Counted => ("int32", ""),
            IdStyle::Small => ("int32", "(UINT_32)"),
            IdStyle::Huge => ("int64", "(UINT_64)"),
            IdStyle::Signed => ("int64", ""),
            IdStyle::Words | IdStyle::Awkward => ("binary", "(UTF8)"),
        };
        let third = if weighted { "weight" } else { "year" };
        let columns = format!("optional {kind} dst {meaning}; optional {kind} src {meaning}; optional double {third};");
        let row = |edge: &Edge| vec![edge.target.clone(), edge.source.clone(), edge.weight.to_string()];
        let (gzip, zstd) = (Compression::GZIP(Default::default()), Compression::ZSTD(Default::default()));
        let compression =
            pick(random, &[Compression::UNCOMPRESSED, Compression::SNAPPY, Compression::LZ4_RAW, gzip, zstd]);
        let version = pick(random, &[WriterVersion::PARQUET_1_0, WriterVersion::PARQUET_2_0]);
        let properties = WriterProperties::builder().set_compression(compression).set_writer_version(version);
        let properties = properties.set_dictionary_enabled(random.bool()).build();
        let bytes = table(&columns, &graph.edges.iter().map(row).collect::<Vec<_>>(), properties).unwrap();
        assert_reads_back(seed, &[("-", &bytes)], &Options::default(), graph, weighted);
    }
}

#[test]
fn decimals_are_weights_and_a_pandas_index_is_not() {
    let ends = "optional int32 a; optional int32 b;";
    Case::of(small_table(&format!("{ends} optional int32 c (DECIMAL(5,2));"), &["1,2,125"])).gives("1>2:1.25");
    Case::of(small_table(&format!("{ends} optional int64 __index_level_0__;"), &["1,2,7"])).gives("1>2");
}

#[test]
fn nulls_and_real_ids_are_refused() {
    let with_null = small_table("optional int32 a; optional int32 b;", &["1,2", "3,"]);
    Case::of(&with_null).fails("row 2: expected a target, not a null");
    Case::of(&with_null).with(|options| options.skip_bad_rows = true).gives("1>2");
    Case::of(small_table("optional double a; optional int32 b;", &["1.5,2"])).fails("`a` does not hold integers");
}

#[test]
fn a_count_in_a_page_is_not_trusted() {
    let delta = WriterProperties::builder().set_dictionary_enabled(false).set_encoding(Encoding::DELTA_BYTE_ARRAY);
    let rows = vec![vec!["a long name".to_owned(), "b".to_owned()]];
    let whole = table("optional binary a (UTF8); optional binary b (UTF8);", &rows, delta.build()).unwrap();
    Case::of(&whole).gives("a long name>b");
    // The prefixes and the suffixes each have a list of lengths: blocks of 128 in 4 parts, and 1 value.
    let lists: Vec<usize> = memchr::memmem::find_iter(&whole, &[0x80, 1, 4, 1]).collect();
    for &list in &lists[..2] {
        let mut bytes = whole.clone();
        bytes[list + 3..][..6].copy_from_slice(&[0xff, 0xff, 0xff, 0xff, 0xff, 0x7f]);
        Case::of(bytes).fails("claims more values");
    }
}

#[test]
fn a_deep_schema_does_not_overflow_the_stack() {
    let nested = |depth: usize| {
        // Version 1, and a list of groups that are each required, called `g`, and have one child.
        let start = [0x15, 2, 0x19, 0xfc, depth as u8 | 0x80, (depth >> 7) as u8 | 0x80, (depth >> 14) as u8];
        let footer = [&start[..], &[0x35, 0, 0x18, 1, b'g', 0x15, 2, 0].repeat(depth)].concat();
        Case::of([b"PAR1", &footer[..], &(footer.len() as u32).to_le_bytes(), b"PAR1"].concat())
    };
    nested(limits::PARQUET_FIELDS).fails("Schema children count");
    nested(100_000).fails("more than 4096 fields");
}

#[test]
fn damage_is_an_error_and_never_a_panic() {
    let whole = small_table("optional binary a (UTF8); optional int64 b;", &["x,2", "y,3", "x,4"]);
    Case::of(&whole[..whole.len() - 1]).fails("cut off");
    let is_refused = |&at: &usize| {
        let mut bytes = whole.clone();
        bytes[at] ^= 0x5a;
        read(&[("g.parquet", &bytes)], Options::default(), Route::Stream(4096)).is_err()
    };
    assert!((0..whole.len()).filter(is_refused).count() > whole.len() / 4);
}

#[test]
fn columns_are_chosen_as_in_text() {
    let columns = "optional int64 id; optional int64 payer; optional double payee; optional int32 year;";
    Case::of(small_table(columns, &["1,10,20,1999", "2,20,30,1999"])).warns("10>20 / 20>30", "`year`");
    let gap = Case::of(small_table("optional int32 a; optional int32 b; optional double weight;", &["1,2,", "2,3,5"]));
    gap.fails("--default-weight");
    gap.with(|options| options.default_weight = Some(7.0)).gives("1>2:7 / 2>3:5");
}

#[test]
fn the_folders_of_a_partitioned_table_are_its_columns() {
    let part = |row| small_table("optional binary target (UTF8); optional double weight;", &[row]);
    Case::named("t/source=a%2Fb/0.parquet", part("c,1.5"))
        .and("t/source=c/0.parquet", part("d,2"))
        .quietly_gives("a/b>c:1.5 / c>d:2");
    Case::named("t/source=__HIVE_DEFAULT_PARTITION__/0.parquet", part("c,1")).fails("expected a source");
    let ends = small_table("optional int32 source; optional int32 target;", &["1,2"]);
    Case::named("t/length=5/0.parquet", ends).quietly_gives("1>2");
}

#[test]
fn threads_give_the_same_edges_and_the_earliest_bad_row() {
    let mut rows: Vec<Vec<String>> = (0..500).map(|id| vec![id.to_string(), (id + 1).to_string()]).collect();
    let on = |rows: &[Vec<String>], threads| {
        let bytes = table("optional int32 a; optional int32 b;", rows, WriterProperties::default()).unwrap();
        Case::of(bytes).with(|options| options.threads = threads)
    };
    assert_eq!(on(&rows, 4).read().unwrap().0.edges.len(), 500);
    assert_eq!(on(&rows, 4).read(), on(&rows, 1).read());
    rows[149..].iter_mut().step_by(2).for_each(|row| row[1].clear());
    on(&rows, 4).fails("row 150: expected a target");
}

#[test]
fn a_page_must_fit_the_budget() {
    let long = format!("{},b", "a".repeat(5000));
    let case = Case::of(small_table("optional binary a (UTF8); optional binary b (UTF8);", &[&long]));
    case.with(|options| options.reader_memory = 4000).fails("memory allows 4000");
}
