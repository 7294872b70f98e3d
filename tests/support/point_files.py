"""Small made-up files of reports, ascents and tables, and a way to open them."""

import numpy as np

from metdesk.formats.base import ReadOptions
from metdesk.formats.opening import open_paths

SYNOP = "AAXX 15124 27612 32970 72515 11052 21081 39876 40123 57015=\n"
METAR = "METAR UUWW 150930Z 24012G18MPS 9999 BKN020 M03/M07 Q1008 R24/290050 NOSIG=\n"
TEMP = """\
TTAA 65121 26063 99995 03318 18010 00532 ///// ///// 92580 05730 20520 85235 09156 22030
70705 17560 24540 50515 37560 26055 40665 47358 27070 30850 55956 27604 25965 54360 27090
20108 52970 27070 15294 53380 27050 10553 56380 27040 88290 56556 27610 77295 27612 41020
31313 58708 81130=
TTBB 6512/ 26063 00995 03318 11900 04100 22100 56380 21212 00995 18010 11900 21025=
"""
WYOMING = """\
26063 ULLI Voejkovo Observations at 12Z 15 Jan 2025

--------------------------------------------------------
   PRES   HGHT   TEMP   DWPT   RELH   MIXR   DRCT   SKNT
    hPa     m      C      C      %    g/kg    deg   knot
--------------------------------------------------------
 1000.0     32
  995.0     72   -3.3   -5.1     87   2.64    180     10
  500.0   5150  -37.5                         260     55

Station information and sounding indices
                           Station latitude: 59.95
                          Station longitude: 30.70
                          Station elevation: 72.0
              1000 hPa to 500 hPa thickness: 5118.00
"""
IGRA = """\
#RSM00026063 2025 01 15 12 1130    3 ncdc-gts           599500   307000
21 -9999  99500B   72   -33B-9999    18   180    51
10 -9999  50000  5150B -375B  400 -8888   260   283
30 -9999  -9999  6000 -9999 -9999 -9999   270   350
"""
SPC = """\
%TITLE%
 OAX   250115/1200

   LEVEL       HGHT       TEMP       DWPT       WDIR       WSPD
%RAW%
 1000.00,    34.00,  -9999.00,  -9999.00,  -9999.00,  -9999.00
 965.00,    350.00,     -3.30,     -5.10,    180.00,     10.00
%END%
"""
IOWA = """{"profiles": [{"station": "KOUN", "valid": "2025-01-15T12:00:00Z", "profile": [
{"pres": 965.0, "hght": 350.0, "tmpc": -3.3, "dwpc": NaN, "drct": 180.0, "sknt": 10.0}]},
{"station": "KOAX", "valid": "2025-01-15T12:00:00Z", "profile": [{"pres": 500, "tmpc": -30, "sknt": null}]}]}"""
ASCENT_TABLE = """\
station,time,lat,lon,elev_m,simulated,pressure,height,temperature,dewpoint,wind_direction,wind_speed
04018,2025-01-15T12:00,63.97,-22.6,52,1,1001.5,52,3.4,1.2,240,12.5
04018,2025-01-15T12:00,63.97,-22.6,52,1,500,5250,-33.5,,260,31
04018,2025-01-16T00:00,63.97,-22.6,52,1,995.2,52,-3.4,-5.2,180,5
04018,2025-01-16T00:00,63.97,-22.6,52,1,500,5190,-37.5,-45,220,21
26063,2025-01-15T12:00,59.95,30.7,72,1,995.2,72,-3.4,-5.2,180,5
26063,2025-01-15T12:00,59.95,30.7,72,1,850,1310,-9.1,-12.0,200,11.5
"""
RP5 = """\
# Метеостанция Опытная, Россия, WMO_ID=4018, выборка с 15.01.2025 по 15.01.2025, все дни
# Кодировка: ANSI
#
"Местное время в Опытной";"T";"Po";"P";"Pa";"U";"DD";"Ff";"ff10";"ff3";"N";"VV";"Td";"RRR";"tR"
"15.01.2025 15:00";"-5.2";"740.0";"750.0";"-1.5";"80";"Ветер, дующий с западо-юго-запада";"12";"17";"21";\
"70 – 80%.";"4.0";"-8.1";"Следы осадков";"12";
"15.01.2025 12:00";"-6.0";"741.5";"751.5";"";"80";"Штиль, безветрие";"0";"";"";"Облаков нет.";"менее 0.1";"";"";"";
"""
ASOS = """\
station,valid,tmpf,dwpf,drct,sknt,p01i,alti,mslp,vsby,gust,skyc1,skyc2,wxcodes,metar
DSM,2025-01-14 23:54,32.00,23.00,270.00,20.00,T,29.92,1014.1,10.00,30.00,FEW,BKN,-SN,KDSM 150554Z 27020G30KT
EHAM,2025-01-15 05:55,50.00,M,M,2.00,0.00,30.00,M,6.21,M,NSC,M,M,EHAM 150555Z VRB02KT
"""
AWC = """\
No errors
2 results
raw_text,station_id,observation_time,latitude,longitude,temp_c,wind_dir_degrees,wind_speed_kt,visibility_statute_mi,\
altim_in_hg,corrected,sky_cover,sky_cover
KDSM 150554Z VRB04KT 10SM,KDSM,2025-01-15T05:54:00Z,41.53,-93.65,1.1,VRB,4,10+,29.92,TRUE,SCT,OVC
KOMA 150552Z 00004KT 1SM,KOMA,2025-01-15T05:52:00Z,41.31,-95.9,-2,0,4,1,30.00,,CLR,
"""
ISD_LITE = """\
2025 01 15 00   -52   -81 10123   250    77     7 -9999    -1
2025 01 15 01    10 -9999 -9999     0     0    15    12 -9999
"""
NOAA_LIST = "27;612;----;Moskva;;Russia;6;55-50N;037-37E;;;156;;P\n83;746;SBGL;Galeao;;Brazil;3;22-49S;043-15W;;;6;;P\n"
IGRA_LIST = "RSM00027612  55.9300   37.5183  187.0    MOSKVA (DOLGOPRUDNYJ)          1946 2022  60000\n"
CASES = """\
station,init_time,lead_h,valid_time,obs,ecmwf,icon,x_gradient
04018,2025-03-04T00:00,12,2025-03-04T12:00,1001.5,1002.25,1000.75,1.5
04018,2025-03-25T00:00,24,2025-03-26T00:00,999.9,,998.5,-0.5
26063,2025-03-25T12:00,12,2025-03-26T00:00,1013.25,1012.5,1014.5,2.5
"""


def saved(folder, content, name="data"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def opened(folder, content, name="data", **options):
    (contents,) = open_paths([saved(folder, content, name)], ReadOptions(**options))
    return contents


def causes(contents):
    return " | ".join(problem.cause for problem in contents.problems)


def level_at(sounding, pressure):
    """Height, temperature, dew point, direction and speed."""
    (row,) = np.flatnonzero(np.isclose(sounding.pressure, pressure))
    columns = (sounding.height, sounding.temperature, sounding.dewpoint, sounding.wind_direction, sounding.wind_speed)
    return [column[row] for column in columns]


def bufr(descriptors, values, *, category=0, subsets=1, compressed=False, replications=None):
    import eccodes

    handle = eccodes.codes_bufr_new_from_samples("BUFR4")
    header = {"dataCategory": category, "numberOfSubsets": subsets, "compressedData": int(compressed)}
    header |= {"typicalYear": 2025, "typicalMonth": 1, "typicalDay": 15, "typicalHour": 12, "typicalMinute": 0}
    for key, value in header.items():
        eccodes.codes_set(handle, key, value)
    for key, counts in (replications or {}).items():
        eccodes.codes_set_array(handle, key, counts)
    eccodes.codes_set_array(handle, "unexpandedDescriptors", descriptors)
    for key, value in values.items():
        (eccodes.codes_set_array if isinstance(value, list) else eccodes.codes_set)(handle, key, value)
    eccodes.codes_set(handle, "pack", 1)
    message = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return message
