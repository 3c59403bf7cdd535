//! Archives, workbooks and Arrow IPC.

use std::io::{Cursor, Write};
use std::sync::Arc;

use arrow_array::types::Int8Type;
use arrow_array::{ArrayRef, DictionaryArray, Float32Array, RecordBatch, StringViewArray, UInt64Array};
use arrow_ipc::CompressionType;
use arrow_ipc::writer::{FileWriter, IpcWriteOptions, StreamWriter};
use gemel_formats::{Format, Options};

use crate::cases::Case;
use crate::harness::{Route, read};
use crate::random::{gzip, zstd};

fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        writer.start_file(*name, zip::write::SimpleFileOptions::default()).expect("a new name");
        writer.write_all(bytes).expect("writing to memory");
    }
    writer.finish().expect("writing to memory").into_inner()
}

fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for (name, bytes) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        builder.append_data(&mut header, name, *bytes).expect("writing to memory");
    }
    builder.into_inner().expect("writing to memory")
}

/// Each sheet is given as lines of cells between commas.
fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    let cell = |text: &str| match text.parse::<f64>() {
        Ok(number) => format!("<c><v>{number}</v></c>"),
        Err(_) => format!("<c t='inlineStr'><is><t>{text}</t></is></c>"),
    };
    let (mut listed, mut links, mut files) = (String::new(), String::new(), Vec::new());
    let kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    for (index, (name, text)) in sheets.iter().enumerate() {
        listed += &format!("<sheet name='{name}' sheetId='{index}' r:id='s{index}'/>");
        links += &format!("<Relationship Id='s{index}' Type='{kinds}/worksheet' Target='worksheets/{index}.xml'/>");
        let rows = text.lines().map(|line| format!("<row>{}</row>", line.split(',').map(cell).collect::<String>()));
        let sheet = format!("<worksheet><sheetData>{}</sheetData></worksheet>", rows.collect::<String>());
        files.push((format!("xl/worksheets/{index}.xml"), sheet));
    }
    let root = format!("<Relationship Id='w' Type='{kinds}/officeDocument' Target='xl/workbook.xml'/>");
    files.push(("_rels/.rels".into(), format!("<Relationships>{root}</Relationships>")));
    files.push(("xl/workbook.xml".into(), format!("<workbook xmlns:r='{kinds}'><sheets>{listed}</sheets></workbook>")));
    files.push(("xl/_rels/workbook.xml.rels".into(), format!("<Relationships>{links}</Relationships>")));
    zip(&files.iter().map(|(name, text)| (name.as_str(), text.as_bytes())).collect::<Vec<_>>())
}

/// As a file and as a stream.
fn arrow(compression: Option<CompressionType>) -> [Vec<u8>; 2] {
    let columns: [(&str, ArrayRef); 4] = [
        ("id", Arc::new(UInt64Array::from(vec![1, 2]))),
        ("src", Arc::new(DictionaryArray::<Int8Type>::from_iter(["a", "b"]))),
        ("dst", Arc::new(StringViewArray::from(vec!["b", "c"]))),
        ("weight", Arc::new(Float32Array::from(vec![1.5, 2.0]))),
    ];
    let write = || {
        let batch = RecordBatch::try_from_iter(columns)?;
        let options = IpcWriteOptions::default().try_with_compression(compression)?;
        let mut file = FileWriter::try_new_with_options(Vec::new(), &batch.schema(), options.clone())?;
        let mut stream = StreamWriter::try_new_with_options(Vec::new(), &batch.schema(), options)?;
        for row in 0..2 {
            file.write(&batch.slice(row, 1))?;
            stream.write(&batch.slice(row, 1))?;
        }
        Ok::<_, arrow_schema::ArrowError>([file.into_inner()?, stream.into_inner()?])
    };
    write().expect("a valid table")
}

#[test]
fn an_archive_is_read_as_a_folder_is() {
    let (long, edges) = (format!("{}/nodes.csv", "d".repeat(120)), gzip(b"source,target\n1,2\n"));
    let files: [(&str, &[u8]); 4] =
        [(&long, b"id\n3\n"), ("z/edges.csv.gz", &edges), ("README", b"Hello there"), ("__MACOSX/._x", b"\0")];
    for archive in [zip(&files), tar(&files), gzip(&tar(&files)), zip(&[("inner.tar", &tar(&files))])] {
        Case::of(archive).warns("1>2 / 3", "README");
    }
    Case::of(zip(&[("a.txt", b"1 2\nstray\n")])).fails("g/a.txt, line 2");
    Case::of(zip(&[("k.gml", b"graph [ node [ id 1 ] ]"), ("k.txt", b"A note on it")])).warns("1", "k.txt");
}

#[test]
fn bzip2_and_xz() {
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    bzip2.write_all(b"1 2\n").unwrap();
    // `printf '1 2\n' | xz`
    let xz = b"\xfd\x37\x7a\x58\x5a\x00\x00\x04\xe6\xd6\xb4\x46\x02\x00\x21\x01\x16\x00\x00\x00\x74\x2f\xe5\xa3\
        \x01\x00\x03\x31\x20\x32\x0a\x00\xdc\xe0\x82\x0b\xf8\xe7\xe6\xcf\x00\x01\x1c\x04\x6f\x2c\x9c\xc1\
        \x1f\xb6\xf3\x7d\x01\x00\x00\x00\x00\x04\x59\x5a";
    for whole in [bzip2.finish().unwrap(), xz.to_vec()] {
        Case::of(whole.repeat(2)).gives("1>2 / 1>2");
        Case::of(&whole[..whole.len() - 3]).fails("cut off");
    }
}

#[test]
fn an_archive_that_is_cut_off_or_endlessly_nested_is_refused() {
    let text = "1 2\n".repeat(300);
    Case::of(&tar(&[("a", text.as_bytes())])[..1024]).fails("cut off");
    Case::of(&zip(&[("a", text.as_bytes())])[..60]).fails("cut off");
    Case::of((0..6).fold(text.into_bytes(), |inner, _| zip(&[("a", &inner)]))).fails("within 4 others");
}

#[test]
fn input_that_unpacks_out_of_all_proportion_is_refused() {
    let megabyte = format!("#{}\n", " ".repeat(1023)).repeat(1024).into_bytes();
    for bomb in [zstd(&megabyte).repeat(4096), zip(&[("a.gz", &gzip(&megabyte).repeat(200))])] {
        let error = read(&[("g", &bomb)], Options::default(), Route::Splits).unwrap_err();
        assert!(error.to_string().contains("unpacks to over 100 times"), "{error}");
    }
}

#[test]
fn the_sheet_of_edges_is_found_among_others() {
    let edges = "Calls in March\n,\nFrom,To,Weight\n1,#2,1.234";
    let book = Case::of(workbook(&[("Notes", "By Ann"), ("People", "Id,Name\n3,Cy"), ("Calls", edges)]));
    book.warns("1>#2:1.234 / 3", "`Calls` was read, and not `Notes`");
    assert_eq!(book.read().unwrap().1.format, Some(Format::Xlsx));
    let sheet =
        |name: &str| Case::of(workbook(&[("A", "1,2"), ("B", "3,4\n5")])).with(|it| it.sheet = Some(name.into()));
    sheet("a").quietly_gives("1>2");
    sheet("B").fails("g/B, line 2");
    sheet("C").fails("the sheets are `A`, `B`");
}

#[test]
fn arrow_files_and_streams() {
    for bytes in [None, Some(CompressionType::LZ4_FRAME), Some(CompressionType::ZSTD)].into_iter().flat_map(arrow) {
        Case::of(&bytes).quietly_gives("a>b:1.5 / b>c:2");
        Case::of(&bytes[..bytes.len() - 20]).fails("cut off");
        Case::of(&bytes).with(|options| options.reader_memory = 16).fails("may have 16");
    }
}

#[test]
fn damage_to_arrow_or_a_workbook_is_never_a_panic() {
    for whole in arrow(Some(CompressionType::ZSTD)).into_iter().chain([workbook(&[("A", "1,2")])]) {
        let is_refused = |&at: &usize| {
            let mut bytes = whole.clone();
            bytes[at] ^= 0x7a;
            read(&[("g", &bytes)], Options::default(), Route::Stream(4096)).is_err()
        };
        assert!((0..whole.len()).filter(is_refused).count() > whole.len() / 10);
    }
}
