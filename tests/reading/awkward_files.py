"""Small made-up files that are easy to misread. Rows are written with " / " between them."""

FILES = {
    "left_censored_failed_as": (
        "hours,status / 150,left censored / 150,left censored / 260,leak / 300,left censored "
        "/ 345,burst / 420,leak / 515,leak / 580,burst / 700,right censored / 700,right "
        "censored / 700,right censored"
    ),
    "left_censored_codes": (
        "lower,upper,status,count / 30,30,2,6 / 30,60,3,11 / 60,90,3,14 / 90,120,3,8 / 120,120,0,9"
    ),
    "arrhenius_kelvin": (
        "hours,status,Temp (K) / 4000,0,373 / 2915,1,373 / 4000,0,373 / 3177,1,373 / "
        "1783,1,373 / 482,1,398 / 625,1,398 / 958,1,398 / 1124,1,398 / 1472,1,398 / 133,1,423"
        " / 250,1,423 / 473,1,423 / 593,1,423 / 234,1,423"
    ),
    "arrhenius_fahrenheit": (
        "Temperature (°F),hours,failed / 185,2320,1 / 185,3500,0 / 185,3500,0 / 185,1910,1 / "
        "185,3500,0 / 221,764,1 / 221,804,1 / 221,416,1 / 221,1085,1 / 221,1657,1 / 257,210,1"
        " / 257,274,1 / 257,183,1 / 257,435,1 / 257,705,1"
    ),
    "stress_table_counts": (
        "Hours,Status,Devices,Celsius / 3000,Censored,24,45 / 1870,Failed,1,70 / "
        "2640,Failed,1,70 / 3000,Censored,33,70 / 720,Failed,1,95 / 1150,Failed,2,95 / "
        "1690,Failed,1,95 / 2380,Failed,3,95 / 3000,Censored,13,95 / 310,Failed,1,120 / "
        "560,Failed,3,120 / 940,Failed,4,120 / 1480,Failed,2,120"
    ),
    "short_bounds": (
        "L,U,T / 210,240,35.2 / 260,300,34.8 / 180,205,36.1 / 320,inf,35.5 / 275,290,34.4 / "
        "150,190,35.9 / 330,inf,34.9 / 235,270,35.7 / 290,325,36.4"
    ),
    "short_entry": (
        "t0,t,event / 4.5,11.2,1 / 0,6.1,1 / 7.5,15,0 / 3.2,9.4,1 / 10.1,13.3,1 / 6,15,0 / "
        "8.5,12.8,1 / 8.4,14.1,1 / 0,3.7,1 / 11.3,15,0"
    ),
    "progressive_intervals": (
        "lower,upper,X,R / 0,4,9,2 / 4,8,14,1 / 8,12,17,3 / 12,16,11,0 / 16,24,13,2 / 24,32,5,4"
    ),
    "repair_histories": (
        "Truck,Miles,Event / T01,35074,1 / T01,56230,0 / T02,41712,0 / T03,23210,1 / "
        "T03,40787,0 / T04,9238,1 / T04,41882,0 / T05,40618,1 / T05,40653,0 / T06,23992,1 / "
        "T06,42273,0 / T07,43456,0 / T08,54756,0 / T09,26040,1 / T09,42040,1 / T09,42206,1 / "
        "T09,46399,0 / T10,52970,0 / T11,42785,0 / T12,46279,0 / T13,44893,0 / T14,3726,1 / "
        "T14,49426,0"
    ),
    "one_system_repairs": (
        "Unit,Hours,Event / K7,1793,Repair / K7,2473,Repair / K7,3649,Repair / K7,4130,Repair"
        " / K7,4162,Repair / K7,4557,Repair / K7,5139,Repair / K7,5247,Repair / "
        "K7,5304,Repair / K7,6209,Repair / K7,7194,Repair / K7,8248,Repair / K7,8457,Repair /"
        " K7,9000,End"
    ),
    "stress_never_repeats": (
        "cycles,status,Sa / 3038,1,412.5 / 6258,1,388.1 / 12356,1,371.4 / 22455,1,351.7 / "
        "47418,1,330.2 / 67623,1,318.6 / 62535,1,301.9 / 83996,1,288.4 / 189886,1,274.0 / "
        "293572,1,262.3 / 400000,0,251.8 / 400000,0,243.5"
    ),
    "doubled_tabs": (
        "Hours\tState\tCount / 14.5\tFailed\t1 / 31.2\tFailed\t2 / 44\t"
        "Failed\t\t1 / 58.7\tFailed\t1 / 66.1\tFailed\t3 / 79.4\tFailed\t1 / "
        "90\tSuspended\t8"
    ),
    "group_names_with_spaces": (
        "hours\tstatus\tdesign\tnote / 700\tS\tMark I / 246\tF\tMark I / 279"
        "\tF\tMark I / 316\tF\tMark I / 151\tF\tMark I / 567\tF\tMark I / 700"
        "\tS\tMark II / 700\tS\tMark II / 700\tS\tMark II / 365\tF\tMark II /"
        " 224\tF\tMark II / 700\tS\tMark II"
    ),
    "aligned_names_with_spaces": (
        "Lot       hours    remarks / Lot 11    397 / Lot 11    389 / Lot 11    399 / Lot 11"
        "    315 / Lot 11    311 / Lot 25    375 / Lot 25    320 / Lot 25    338 / Lot 25    "
        "281 / Lot 25    491"
    ),
    "zero_count": ("hours,failures / 100,1 / 200,0 / 300,3 / 400,5 / 500,2 / 600,1"),
    "zero_count_one_look": (
        "hours,inspected,failed / 400,31,0 / 900,44,3 / 1500,38,6 / 2200,29,11 / 3000,25,15"
    ),
    "zero_count_level": (
        "hours,status,count,temp / 2000,S,0,60 / 1240,F,1,90 / 1710,F,2,90 / 2000,S,9,90 / "
        "380,F,2,120 / 690,F,3,120 / 1120,F,4,120 / 2000,S,1,120"
    ),
    "left_truncation_named": (
        "hours,status,TruncAge,TruncSide / 410,1,100,Left / 620,1,250,Left / 900,0,300,Left /"
        " 350,1,50,Left / 780,1,400,Left / 900,0,150,Left / 555,1,480,Left / 835,1,600,Left /"
        " 900,0,700,Left"
    ),
    "serial_dates": (
        "install date,failure date / 44927,45110 / 44930,45290 / 44958, / 44986,45201 / "
        "45017,45350 / 45020, / 45048,45139 / 45078,45441 / 45110,"
    ),
    "serial_dates_as_lives": (
        "installed,failure time,status / 44562,44871,F / 44593,45107,S / 44621,44790,F / "
        "44682,45033,F / 44713,45107,S / 44743,44986,F / 44774,45090,F / 44835,45107,S"
    ),
    "part_number_repeats": (
        "serial,part number,hours,status / S101,PN-10,155,1 / S102,PN-10,276,1 / "
        "S103,PN-10,547,1 / S104,PN-10,345,1 / S105,PN-10,333,1 / S106,PN-12,216,1 / "
        "S107,PN-12,333,1 / S108,PN-12,147,1 / S109,PN-12,473,1 / S110,PN-12,172,1"
    ),
    "specimens_numbered_by_lot": (
        "lot,specimen,cycles,status / A,1,39152,1 / A,2,24653,1 / A,3,70000,0 / A,4,39430,1 /"
        " B,1,61347,1 / B,2,16557,1 / B,3,70000,0 / B,4,52621,1 / C,1,49271,1 / C,2,47153,1 /"
        " C,3,59252,1 / C,4,63926,1"
    ),
    "entry_number": (
        "entry_no,hours,status / 101,310,1 / 102,455,1 / 105,800,0 / 107,620,1 / 108,185,1 / "
        "111,800,0 / 112,540,1 / 115,730,1 / 116,265,1"
    ),
    "spare_start": (
        "start,hours,status / 8,1210,1 / 8,2480,1 / 9,3000,0 / 9,1765,1 / 10,640,1 / "
        "13,3000,0 / 14,2130,1 / 14,2855,1"
    ),
    "flag_means_left_censored": (
        "reported,hours,censored / <24,24,TRUE / 61,61,FALSE / <24,24,TRUE / 138,138,FALSE / "
        "95,95,FALSE / <48,48,TRUE / 210,210,FALSE / 77,77,FALSE / 165,165,FALSE"
    ),
}
